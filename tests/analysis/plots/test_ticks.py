import pytest
from matplotlib.figure import Figure

from tollway.analysis.plots import canvas

UNITS = {"M": "e6", "bn": "e9", "tn": "e12", ",": "", "−": "-"}


@pytest.mark.parametrize("scale", ["linear", "log"])
@pytest.mark.parametrize(
    "ends", [(1e-5, 3e-5), (0.001, 0.004), (1, 3e3), (1e6, 6e7), (4.5e9, 4.5001e9), (1e9, 9e10)]
)
def test_each_tick_reads_as_its_own_value(ends, scale):
    ax = Figure().add_subplot(xscale=scale, yscale=scale, xlim=ends, ylim=ends)
    canvas.finish(ax, "x", "y")
    for axis in ax.xaxis, ax.yaxis:
        for at, label in zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=True):
            text = label.get_text()
            assert "e" not in text
            for mark, meaning in UNITS.items():
                text = text.replace(mark, meaning)
            assert float(text) == pytest.approx(at, rel=1e-9)
        assert not axis.get_major_formatter().get_offset()

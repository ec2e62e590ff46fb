"""One user equilibrium by AequilibraE, on one core. `traffic.py` runs this; it needs no tollway.

The argument is a file of arcs and trips, whose sites are numbered from 1 with the zones first.
"""

import json
import os
import sys
import time

os.environ["AEQ_SHOW_PROGRESS"] = "FALSE"

import numpy as np
import pandas as pd
from aequilibrae.matrix import AequilibraeMatrix
from aequilibrae.paths import Graph, TrafficAssignment, TrafficClass


def assign(given: dict[str, np.ndarray]) -> dict[str, float]:
    zones = np.arange(1, len(given["trips"]) + 1)
    columns = "a_node", "b_node", "time", "capacity", "b", "power"
    links = pd.DataFrame({name: given[name] for name in columns})
    graph = Graph()
    graph.network = links.assign(link_id=np.arange(1, len(links) + 1), direction=1)
    graph.prepare_graph(zones)
    graph.set_graph("time")
    graph.set_blocked_centroid_flows(bool(given["blocked"]))

    trips = AequilibraeMatrix()
    trips.create_empty(zones=len(zones), matrix_names=["trips"], memory_only=True)
    trips.index[:], trips.matrices[:, :, 0] = zones, given["trips"]
    trips.computational_view(["trips"])

    assignment = TrafficAssignment()
    assignment.set_classes([TrafficClass("cars", graph, trips)])
    assignment.set_vdf("BPR")
    assignment.set_vdf_parameters({"alpha": "b", "beta": "power"})
    assignment.set_capacity_field("capacity")
    assignment.set_time_field("time")
    assignment.set_algorithm("bfw")  # biconjugate Frank-Wolfe, its fastest
    assignment.set_cores(1)
    assignment.max_iter, assignment.rgap_target = 100_000, float(given["gap"])
    began = time.perf_counter()
    assignment.execute()
    seconds = time.perf_counter() - began
    flows, last = assignment.results(), assignment.report().iloc[-1]
    total = (flows["PCE_AB"] * flows["Congested_Time_AB"]).sum()
    return {
        "seconds": seconds,
        "rounds": int(last["iteration"]),
        "gap": last["rgap"],
        "total": total,
    }


if __name__ == "__main__":
    print(json.dumps(assign(dict(np.load(sys.argv[1])))))

// The page's state as the fragment of its address. Firms go by their ids, and only those are
// listed that differ from the market as drawn, so that a link to a city stays short.

const KEYS = ["market", "firm", "site", "under", "beside", "scenario"];

export function fragmentOf(scenario, { market, drawn, values, bids, firm, anchor }, labels) {
  const keys = new URLSearchParams({ market, firm: scenario.firms[firm], under: labels[0] });
  if (labels[1]) keys.set("beside", labels[1]);
  if (!scenario.spots) keys.set("site", scenario.sites[anchor]);
  scenario.firms.forEach((id, at) => {
    if (values[at] !== drawn[at]) keys.append(`value.${id}`, values[at]);
    if (bids[at] !== values[at]) keys.append(`bid.${id}`, bids[at]);
  });
  keys.append("scenario", scenario.fingerprint);
  return `#${keys}`;
}

/** All that a fragment says, by index. If any of it is wrong, the reason is thrown. */
export function readFragment(scenario, fragment) {
  const keys = new URLSearchParams(fragment.slice(1));
  const quoted = (text) => `“${text.length > 40 ? `${text.slice(0, 40)}…` : text}”`;
  const finder = (what, names) => {
    const index = new Map(names.map((name, at) => [name, at]));
    return (name) => {
      if (name === null || index.has(name)) return index.get(name) ?? null;
      throw new Error(`there is no ${what} ${quoted(name)} here.`);
    };
  };
  if ((keys.get("scenario") ?? scenario.fingerprint) !== scenario.fingerprint) {
    throw new Error("it was made for another scenario, or before this one was changed.");
  }
  const market = keys.get("market") ?? "0";
  if (!/^\d{1,15}$/.test(market)) throw new Error(`there is no market ${quoted(market)}.`);

  const firmOf = finder("firm", scenario.firms);
  const amounts = { value: [], bid: [] };
  for (const [key, text] of keys) {
    if (KEYS.includes(key)) continue;
    const [, what, id] = key.match(/^(value|bid)\.(.*)$/s) ?? [];
    if (!what) throw new Error(`${quoted(key)} means nothing to this page.`);
    const [firm, amount] = [firmOf(id), text.trim() ? +text : NaN];
    const { low } = scenario.priors[scenario.priorOf[firm]];
    if (!(amount >= low && amount < 1e290)) {
      throw new Error(`firm ${quoted(id)} needs a ${what} of at least ${low}, not ${quoted(text)}.`);
    }
    amounts[what].push([firm, amount]);
  }
  const labels = scenario.mechanisms.map((each) => each.label);
  const [under, beside] = ["under", "beside"].map((key) =>
    finder("mechanism", labels)(keys.get(key)),
  );
  return {
    market: +market,
    firm: firmOf(keys.get("firm")),
    anchor: finder("site", scenario.sites)(keys.get("site")),
    mechanisms: beside === null ? [under ?? 0] : [under ?? 0, beside],
    values: amounts.value,
    bids: amounts.bid,
  };
}

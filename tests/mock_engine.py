"""A small outside engine that owes nothing to bfseq: one arm with a point prior, by enumeration.

Words before the design's path plant a fault in it.
"""

import json
import math
import sys
import time
from pathlib import Path

*faults, path = sys.argv[1:]
study = json.loads(Path(path).read_text())
design = study["design"]
analysis, sizes = design["analysis"], design["n"]


def figures(scenario):
    rate, null, alternative = (
        scenario["effect"]["location"],
        design["endpoint"]["null_rate"],
        analysis["prior"]["location"],
    )
    running, seen, stops = {0: 1.0}, 0, {"h1": [], "h0": []}
    for look, n in enumerate(sizes):
        for _ in range(n - seen):
            running = {
                x: running.get(x, 0) * (1 - rate) + running.get(x - 1, 0) * rate
                for x in range(max(running, default=0) + 2)
            }
        seen = n
        bf01 = {x: (null / alternative) ** x * ((1 - null) / (1 - alternative)) ** (n - x) for x in running}
        k0 = math.inf if "forgets-h0-at-look-3" in faults and look == 2 else float(analysis["k0"][look])
        stopped = {
            "h1": [x for x in running if bf01[x] <= analysis["k1"][look] * (1 + 1e-9)],
            "h0": [x for x in running if bf01[x] >= k0 * (1 - 1e-9)],
        }
        for outcome, counts in stopped.items():
            stops[outcome].append(sum(running.pop(x) for x in counts))
    cumulative = {
        f"cum_{key}": [sum(values[: look + 1]) for look in range(len(sizes))] for key, values in stops.items()
    }
    return {"name": scenario["name"]} | cumulative


if study["name"] == "crash" or ("crashes-past-2-looks" in faults and len(sizes) > 2):
    sys.exit("Error in integrate(): the integral is probably divergent")
if study["name"] == "hang":
    time.sleep(60)
if study["name"] == "garble":
    print('{"scenarios": [')
elif (
    "declines" in faults
    or design["endpoint"]["type"] != "proportion"
    or any(prior["family"] != "point" for prior in [analysis["prior"], *(s["effect"] for s in study["scenarios"])])
):
    print(json.dumps({"unsupported": "one arm and point priors only"}))
else:
    print(json.dumps({"scenarios": [figures(scenario) for scenario in study["scenarios"]]}))

"""The version of the package and of each stored format."""

VERSION = "1.0.0"

DESIGN_FORMAT = 1
RESULT_FORMAT = 1  # every JSON document: results, baselines, manifests, checkpoints

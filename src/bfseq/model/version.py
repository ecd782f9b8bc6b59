"""The version of the package and of each stored format."""

VERSION = "1.4.0"

DESIGN_FORMAT = 1
RESULT_FORMAT = 2  # every JSON document: results, baselines, manifests, checkpoints

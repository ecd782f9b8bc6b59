"""Stated limits. Input past one is refused before any work starts. docs/reference/limits.md lists them."""

MAX_LOOKS = 2_000
MAX_N = 10_000_000
MAX_SCENARIOS = 1_000
MAX_MAGNITUDE = 1e12  # of any declared number; scales are at least its reciprocal
MAX_STANDARD_ERRORS = 1e8  # from the null to a prior's location, and in a prior's scale
MAX_SCALES_FROM_NULL = 30  # from a prior's location to a side of the null that it is cut to
MAX_SCALES_TO_CUT = 12  # from a design prior's centre to the range that it is cut to
LEAST_MASS_OF_CUT_ARMS = 0.01
MAX_COUNTS_UNDER_ARMS = 2_500  # the likely counts of one group, under a design prior on each arm
MAX_CONTROL_MEAN_RANGE = 20  # in SDs of the outcome
MAX_TWO_MEANS_WORK = 10_000  # the sum over the looks of a group's size divided by what it gained there
MAX_THRESHOLD = 1e100

MAX_RECURSION_NODES = 20_000_000
MAX_LATTICE_CELLS = 20_000_000  # at one look
MAX_LATTICE_WORK = 2_000_000_000  # cells over all looks
MAX_PREDICTED_TABLES = 9_500_000  # at the last look of a design that predicts counts
MAX_PREDICTED_COUNT = 10_000

# Past these two, the forecast of a running t study is asymptotic.
MAX_T_FORECAST_LOOKS = 100
MAX_T_FORECAST_EFFECT = 100  # observed or assumed; far beyond, rounding swamps the log densities

MAX_TRIALS = 1_000_000_000
MAX_SIMULATED_OBSERVATIONS = 10**13
MAX_JOBS = 1_024
MAX_SWEEP_POINTS = 100_000
MAX_PERMUTATIONS = 10_000_000
MAX_PERMUTED_VALUES = 10**10

MAX_DESIGN_BYTES = 1_000_000
MAX_DATA_BYTES = 500_000_000
MAX_UPLOAD_BYTES = 50_000_000  # of a file that is given to the web page
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 1_000
MAX_CELLS = 100_000_000
MAX_LINE_LENGTH = 4_000_000  # in characters
MAX_GROUPS = 100
MAX_PIECES = 20  # of follow-up, and stages of recruitment
MAX_FOLLOWED = 5000  # participants of a design with partial follow-up
MAX_IMPUTATIONS = 100_000
MAX_IMPUTED = 10**12  # trials, times interim looks, times imputations, times participants

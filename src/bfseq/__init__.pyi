# The public names. Type checkers read this file, and lazy_loader loads each name from it on first use.
from . import plots as plots
from .dossiers.verifying import verify as verify
from .dossiers.writing import dossier as dossier
from .engine.evidence.single_statistics import log_bf01_t as log_bf01_t, log_bf01_z as log_bf01_z
from .engine.studies import evaluate as evaluate
from .files.designs.examples import example as example
from .files.designs.loading import load as load
from .files.designs.saving import save as save
from .files.designs.schema import schema as schema
from .model.analysis import Analysis as Analysis
from .model.design import Design as Design
from .model.endpoints import (
    Binary as Binary,
    Correlation as Correlation,
    Estimate as Estimate,
    Mean as Mean,
    Proportion as Proportion,
    Survival as Survival,
    TTest as TTest,
)
from .model.enrolment import Recruitment as Recruitment
from .model.errors import BfseqError as BfseqError, ComputationError as ComputationError, InputError as InputError
from .model.follow_up import FollowUp as FollowUp, Gamma as Gamma
from .model.predictive import Predictive as Predictive
from .model.priors import (
    Arms as Arms,
    Beta as Beta,
    Cauchy as Cauchy,
    Flat as Flat,
    Mixture as Mixture,
    Moment as Moment,
    Normal as Normal,
    Point as Point,
    StretchedBeta as StretchedBeta,
    StudentT as StudentT,
)
from .model.rules.posterior import Criterion as Criterion
from .model.study import Published as Published, Scenario as Scenario, Study as Study
from .model.units import Units as Units
from .planning.calibration import calibrate as calibrate
from .planning.classical import classical_boundaries as classical_boundaries
from .planning.sample_size import size as size
from .planning.sweeps import sweep as sweep
from .workflows.baselines import check_baseline as check_baseline, record_baseline as record_baseline
from .workflows.comparing import compare as compare
from .workflows.monitoring import monitor as monitor
from .workflows.simulation import simulate as simulate
from .workflows.validation import validate as validate

__version__: str

import inspect
import re

import pytest

import bfseq
from bfseq.model.results import baseline, comparing, dossier, ledger, type_one, validation

RECORDS = [
    *(validation.Validation, validation.StudyValidation, validation.ScenarioValidation, validation.Finding),
    *(ledger.Entry, type_one.TypeOneError, dossier.Dossier, dossier.Verification),
    *(comparing.OutsideComparison, comparing.ComparedDesign),
    *(baseline.Baseline, baseline.BaselineCheck, baseline.DesignDrift),
]


def documented(member, section):
    text = inspect.getdoc(member).partition(f"{section}\n{'-' * len(section)}\n")[2].partition("\n\n")[0]
    return re.findall(r"^(\w+) : ", text, re.MULTILINE)


@pytest.mark.parametrize("record", RECORDS)
def test_a_result_documents_each_of_its_fields(record):
    assert documented(record, "Attributes") == [name for name in record.model_fields if name != "format"]


@pytest.mark.parametrize("name", ["validate", "dossier", "verify", "compare", "record_baseline", "check_baseline"])
def test_a_function_documents_each_of_its_parameters(name):
    function = getattr(bfseq, name)
    assert documented(function, "Parameters") == list(inspect.signature(function).parameters)

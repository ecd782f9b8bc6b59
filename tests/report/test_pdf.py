import io

import pypdf
import pytest

from bfseq.report.document.blocks import Code, Document, Paragraph, Table
from bfseq.report.document.pdf import as_pdf, pdf_text


@pytest.mark.parametrize("text", ["BF01 \u2264 1/10", "tab\tbell\x07 private\ue000 unassigned\U000e0fff\r\nend"])
def test_any_text_gives_the_same_archival_pdf_each_time(text):
    document = Document(text, "", [Paragraph(text), Code(text), Table(text, [text, "n"], [[text, "1"]])], "2026-01-31")
    content = as_pdf(document)
    reader = pypdf.PdfReader(io.BytesIO(content))
    metadata = reader.root_object["/Metadata"].get_data()
    assert b"<pdfaid:part>2</pdfaid:part>" in metadata
    assert b"2026-01-31" in metadata
    assert reader.root_object["/OutputIntents"][0]["/S"] == "/GTS_PDFA1"
    assert text.split()[-1] in pdf_text(content)
    assert as_pdf(document) == content

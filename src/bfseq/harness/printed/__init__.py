"""Reading a finished document back, and comparing what it prints with the results that were checked.

Nothing here imports the code that wrote the document, nor the number formats, terms and conversions that it used.
`page`, `pdf`, `numbers` and `proof` serve any document. The other modules say what a design's statements must be.
"""

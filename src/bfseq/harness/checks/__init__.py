"""The independent checks behind the ledger, a module for each kind of figure."""

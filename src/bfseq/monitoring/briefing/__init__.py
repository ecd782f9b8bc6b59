"""The results that only the report for a data monitoring committee needs. `gathering` collects them."""

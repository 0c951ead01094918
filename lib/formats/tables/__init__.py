"""Parallel text in rows and columns: TSV, CSV, Excel, Parquet and JSON records."""

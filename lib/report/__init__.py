"""The reports on runs, studies and nightly series: pages, plots and tables."""

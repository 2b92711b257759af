"""Snakemake's side: what a build consists of, what a job depends on, and jobs' records."""

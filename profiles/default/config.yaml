# Lets a bare `snakemake` work, and pick up after a job that was killed.
cores: all
rerun-incomplete: true

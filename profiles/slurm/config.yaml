# snakemake study --configfile STUDY.yaml --profile profiles/slurm
executor: slurm
jobs: 100
latency-wait: 60
default-resources:
  mem_mb: 2000
  runtime: 60
  # slurm_partition: your-partition
  # slurm_account: your-account

# snakemake study --configfile STUDY.yaml --profile profiles/slurm
executor: slurm
jobs: 100
cores: 4096  # the most threads that one job may have
latency-wait: 60
default-resources:
  mem_mb: 2000
  runtime: 60
  # slurm_partition: your-partition
  # slurm_account: your-account

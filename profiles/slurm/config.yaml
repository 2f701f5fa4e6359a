# snakemake study --configfile STUDY.yaml --profile profiles/slurm
executor: slurm
jobs: 100
cores: 4096  # the most threads that one job may have
latency-wait: 60
# Without this, the shell that calls sbatch would run a $(...) in a file's name.
slurm-pass-command-as-script: true
default-resources:
  mem_mb: 2000
  runtime: 60
  # slurm_partition: your-partition
  # slurm_account: your-account

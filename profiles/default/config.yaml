# Pick up after a job that was killed. The Snakefile sets the default number of cores, since one
# given here would overrule a cluster's profile.
rerun-incomplete: true

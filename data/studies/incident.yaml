# snakemake study --configfile data/studies/incident.yaml
study:
  scenario: data/scenarios/incident.yaml
  shards: 4
  threads: 1
  set: {method.keep: statistics}
  sweep:
    road.bottlenecks.0.capacity: [400 veh/h, 1000 veh/h]

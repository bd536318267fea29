name: amplifier
space:
  r_upper: {type: float, low: 1e4, high: 1e6, log: true}
  r_lower: {type: float, low: 1e3, high: 1e5, log: true}
  r_collector: {type: float, low: 500, high: 2e4, log: true}
  r_emitter: {type: float, low: 20, high: 2000, log: true}
metrics: # in the order in which the netlist writes them
  - {name: milliwatts, direction: minimize}
  - {name: gain_db, min: 20}
  - {name: bandwidth_hz, min: 5e5}
  - {name: collector_volts, min: 4, max: 8}
parallelism: 4
stop: {evaluations: 120}
seed: 1

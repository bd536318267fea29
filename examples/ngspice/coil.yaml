name: coil
space:
  inductance: {type: float, low: 1e-6, high: 1e-2, log: true}
  r_wire: {type: float, low: 0.01, high: 100, log: true}
  capacitance: {type: float, low: 1e-13, high: 1e-9, log: true}
  r_loss: {type: float, low: 100, high: 1e6, log: true}
metrics: # named as the columns that the netlist writes
  - name: magnitude
    match: {file: coil.csv, column: magnitude}
    at: {file: coil.csv, column: frequency}
    sigma: 0.1
  - name: phase
    match: {file: coil.csv, column: phase}
    at: {file: coil.csv, column: frequency}
    sigma: 0.5
parallelism: 4
stop: {evaluations: 120}
seed: 1

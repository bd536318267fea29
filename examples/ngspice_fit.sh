#!/bin/sh
# Fits a circuit to the impedance of a coil, and prints how well each of its four parts is known.
here=$(dirname "$0")/ngspice
swarmeda run "$here/coil.yaml" --parallel 4 --workdir coil-runs \
    --template "$here/coil.cir" --output result.txt -- ngspice -b coil.cir

#!/bin/sh
# Finds the resistors that give an amplifier its gain and bandwidth on the least power. Each trial's files stay in ./runs.
here=$(dirname "$0")/ngspice
swarmeda run "$here/amplifier.yaml" --parallel 4 --workdir runs \
    --template "$here/amplifier.cir" --output result.txt -- ngspice -b amplifier.cir

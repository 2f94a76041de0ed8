#!/bin/bash
#SBATCH --nodes=4 --ntasks-per-node=1 --cpus-per-task=16 --time=08:00:00
# An experiment on several nodes. Whoever can reach these ports can run code as you: see docs/cluster.md.
source .venv/bin/activate

address=tcp://$(hostname):8786
dask scheduler --host "$(hostname)" --port 8786 --dashboard-address 127.0.0.1:0 &
srun --cpus-per-task="$SLURM_CPUS_PER_TASK" \
    dask worker "$address" --nthreads "$SLURM_CPUS_PER_TASK" --dashboard-address 127.0.0.1:0 &

bench compare --methods aga,mine.py --out results --scheduler "$address"

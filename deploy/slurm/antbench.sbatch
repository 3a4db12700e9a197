#!/usr/bin/env bash
#SBATCH --job-name=antbench
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --time=04:00:00
#
# From the repository's root, with antbench's environment active:
#   sbatch deploy/slurm/antbench.sbatch run sweep.toml
# After the time limit, submit the same command again to resume.
set -euo pipefail

ray_node=${RAY_NODE:-$SLURM_SUBMIT_DIR/deploy/ray-node}
RAY_AUTH_TOKEN=$(od -An -N24 -tx1 /dev/urandom | tr -d ' \n')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token
head_ip=$(hostname -i | cut -d' ' -f1)

# The script runs on the first node, which is the head. Slurm ends every step with the job.
NODE_IP=$head_ip "$ray_node" head --include-dashboard=false &
if ((SLURM_JOB_NUM_NODES > 1)); then
    workers=$((SLURM_JOB_NUM_NODES - 1))
    srun --nodes "$workers" --ntasks "$workers" --exclude "$SLURMD_NODENAME" --no-kill --kill-on-bad-exit=0 \
        "$ray_node" worker "$head_ip:6379" &
fi
for _ in {1..60}; do
    (: <"/dev/tcp/$head_ip/6379") 2>/dev/null && break
    sleep 1
done

antbench "$@" --address "$head_ip:6379"

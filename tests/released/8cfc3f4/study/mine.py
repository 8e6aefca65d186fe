def in_turn(instance, seed, time_limit, on_improvement):
    able = [[m.name for m in instance.machines if f.name not in m.cannot_run] for f in instance.families]
    on_improvement([(f.name, f.jobs, able[k][0]) for k, f in enumerate(instance.families)], 1)
    return [(f.name, f.jobs, able[k][(k + seed) % len(able[k])]) for k, f in enumerate(instance.families)]

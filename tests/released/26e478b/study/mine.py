def by_arrival(instance, seed, time_limit):
    orders = {machine.name: [] for machine in instance.machines}
    for place, lot in enumerate(sorted(instance.lots.listed, key=lambda lot: lot.release)):
        able = lot.machines or [m.name for m in instance.machines if lot.family not in m.cannot_run]
        orders[able[(place + seed) % len(able)]].append(lot.name)
    return orders


def last_end(schedule):
    return max(job.end for job in schedule.timetable)

"""Many streams through the study runner."""

import pytest
from study_samples import made_up, query

import qualrun
from qualrun import InputError, generate, run_study
from qualrun.compare.replay.outcomes import longest_wait_in
from qualrun.compare.study.results import results_of
from qualrun.compare.study.store import opened

STREAMS = {"kind": "stream", "families": 4, "machines": 2, "lots": 25, "seeds": 2}


def newest(waiting, machine):
    return max(waiting.lots.listed, key=lambda lot: lot.release)


def last_start(schedule):
    return max(job.start for job in schedule.timetable)


def test_a_policy_runs_in_a_study_as_it_does_alone_and_is_not_run_again(tmp_path):
    methods = [{"replay": "rule"}, {"replay": newest}, {"replay": "plan", "parameters": {"interval": 90}}]
    keys = {"instances": [STREAMS, "benchmark:paper-5-0"], "methods": methods, "measures": last_start, "seeds": [3]}
    keys |= {"certify_time_limit": 0, "out": tmp_path, "report": False}
    runs = run_study(**keys)
    assert runs["refused"].tolist() == [False] * 6 + [True] * 3
    assert runs["unit"].tolist() == [1] * 3 + [2] * 3 + [3] * 3
    for seed in range(2):
        alone = qualrun.replay(
            generate("stream", 4, seed, machines=2, lots=25), ["rule", newest, "plan:interval=90"], seed=3
        )
        for row, outcome in enumerate(alone.policies.values(), 3 * seed):
            measures = outcome.schedule.measures
            assert runs.loc[row, [*measures]].to_dict() == measures
            assert runs["longest_wait"][row] == longest_wait_in(outcome.schedule)
            assert (runs["value"][row], runs["last_start"][row]) == (
                measures["tardiness"],
                last_start(outcome.schedule),
            )
    assert run_study(**keys)["seconds"].equals(runs["seconds"])


def test_a_replay_below_a_bound_does_not_refute_it(tmp_path):
    made_up({"a": [100]}, folder=tmp_path)
    query(tmp_path, "UPDATE runs SET score = 90 WHERE bound IS NULL")
    query(
        tmp_path,
        "UPDATE settings SET description = json_set(description, '$.replay', 1) WHERE description LIKE '%\"de\"%'",
    )
    with opened(tmp_path) as store:
        run = results_of(store).runs.iloc[0]
    assert run[["score", "best", "proved", "below_bound"]].tolist() == [90, 100, True, False]


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ({"replay": "fifoo"}, "did you mean 'fifo'"),
        ({"replay": "plan", "parameters": {"intervall": 5}}, "did you mean 'interval'"),
        ({"replay": "plan:interval=5"}, "options go in parameters"),
    ],
)
def test_a_mistake_is_named_before_anything_runs(method, message):
    with pytest.raises(InputError, match=message):
        run_study(instances=STREAMS, methods=method)

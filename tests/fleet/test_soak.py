from scripts.benchmarks.queue_soak import soak


def test_a_few_jobs_survive_random_kills():
    tally = soak(count=8, seed=1)
    assert tally["jobs"] == 8
    assert sum(count for name, count in tally.items() if name.startswith("kills")) >= 2

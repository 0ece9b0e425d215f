from scripts.benchmarks.queue_soak import soak


def test_a_few_jobs_survive_random_faults():
    tally = soak(count=12, seed=1, has_store=True)
    assert tally["jobs"] == 12 and tally["jobs of drivers"]
    assert sum(count for name, count in tally.items() if name.startswith("faults")) >= 2

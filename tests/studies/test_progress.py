from carbridge.progress import Reporter


def test_the_time_left_forgets_a_slow_start(capsys, monkeypatch):
    clock = iter([0, 0, 600, 660, 720, 720, 780])
    monkeypatch.setattr("carbridge.progress.time", type("Clock", (), {"monotonic": clock.__next__}))
    with Reporter().tally("fits", 20, 7) as report:
        for done in (8, 9, 10, 10, 20):
            report(done)
    assert capsys.readouterr().err.splitlines() == [
        "7 of 20 fits",
        "8 of 20 fits, about 2.0 h left",
        "9 of 20 fits, about 11 min left",
        "10 of 20 fits, about 10 min left",
        "20 of 20 fits",
    ]

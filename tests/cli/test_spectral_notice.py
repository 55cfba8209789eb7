def test_encode_says_that_the_waveform_is_gone_and_gives_no_prd(run, trial):
    text = run("encode trial.npz -m spectral --channels b,c")
    assert "the waveform is not kept" in text
    assert "PRD" not in text
    assert "kept exact: a" in text


def test_decode_says_so_for_spectral_channels_only(run, trial):
    run("encode trial.npz -m spectral --channels b,c")
    assert "did not keep the waveform" in run("decode trial.npz.emgc -o all.npz")
    assert "waveform" not in run("decode trial.npz.emgc -o a.npz --channels a")

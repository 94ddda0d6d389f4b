from benchmarks.faults import endure


def test_no_acknowledged_run_batch_or_callback_suffers_from_any_kind_of_fault(folder):
    audit = endure(folder, runs=50, faults=12)
    assert len(audit.recoveries) >= 11
    assert audit.acknowledged >= 50
    assert audit.computed_again > 0
    assert audit.unavailable > 0
    assert audit.callbacks > audit.batches > 0
    assert audit.called_again > 0
    assert +audit.wrong == {}

def certify(framing, assessor, preference, rows, plans, today, runs):
    from carebound.study.assessment import means_of

    return preference.order(rows, means_of(plans))[0], None

"""How often the group tests reject at the 5 % level when there is no difference."""

from support.studies import NULL_STUDIES, null_rejections


def measure():
    for study in NULL_STUDIES:
        whole, any_point = 100 * null_rejections(study, 4000, permutations=199)
        yield f"{study}, 4,000 runs", f"whole shape {whole:.1f} %, any point {any_point:.1f} %"

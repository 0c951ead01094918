import pytest

from smtflow.tasks.publisher import Publisher
from smtflow.tasks.stages.alignment.train_models import TrainModel2
from workflows import AlignmentStudy, DecoderStudy, FullPipeline


class SmallComparison(Publisher):
    def stages(self):
        return [
            self.relative(TrainModel2, hold_out=False, **size, **table)
            for size in ({}, {"max_pairs": 50})
            for table in ({}, {"model2_table": "distance"})
        ]


def test_a_stage_is_named_by_just_the_settings_that_set_it_apart(finished):
    titles = [stage.title for stage in SmallComparison(**finished).lineage()]
    assert [title for title in titles if title.startswith("Train")] == [
        "TrainModel1",
        "TrainModel2",
        "TrainModel2 (model2_table=distance)",
        "TrainModel1 (max_pairs=50)",
        "TrainModel2 (max_pairs=50)",
        "TrainModel2 (model2_table=distance, max_pairs=50)",
    ]


@pytest.mark.parametrize("study", [AlignmentStudy, DecoderStudy])
def test_no_two_stages_of_a_study_share_a_title(finished, study):
    titles = [stage.title for stage in study(**finished, sizes="100,0").lineage()]
    assert len(set(titles)) == len(titles)


def test_the_dashboard_gets_the_variant_and_the_run(finished):
    stages = SmallComparison(**finished, name="проба").lineage()
    assert "BinByLength(max_pairs=50, name=проба)" in map(repr, stages)


def test_a_single_pipeline_has_plain_labels(finished):
    assert all(s.title == s.label for s in FullPipeline(**finished, lm_order=2).lineage())

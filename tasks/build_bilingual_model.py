from lib.lm.settings import BilingualModelSettings
from tasks.align import Align
from tasks.stage import Job, Stage


class BuildBilingualModel(Stage):
    """The Kneser-Ney model of target words with their source words."""

    groups = (BilingualModelSettings,)

    def needs(self) -> dict[str, Stage]:
        return {"alignment": self.relative(Align)}

    def compute(self, job: Job) -> None:
        from lib.lm.bilingual import build_bilingual_model
        from lib.lm.building import KIND

        order = self.pick(BilingualModelSettings).bilingual_lm_order
        job.save(KIND, build_bilingual_model(job.inputs["alignment"], order, job.runtime))

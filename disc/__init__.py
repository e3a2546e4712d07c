from disc.watermark import Watermark
from disc.schemes import PaperScheme, TokenScheme

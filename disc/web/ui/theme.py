"""Gradio's theme, in the colours of the plots."""

import gradio as gr

from disc.plots.style import BLUE, FONTS

_BUTTON_BLUE = "#1a68a6"

THEME = gr.themes.Base(
    primary_hue="sky",
    secondary_hue="sky",
    neutral_hue="slate",
    text_size=gr.themes.Size("11px", "12px", "14px", "15px", "17px", "22px", "28px"),
    radius_size="md",
    font=[gr.themes.Font(name) for name in FONTS],
    font_mono=[gr.themes.Font(name) for name in ("ui-monospace", "Consolas", "monospace")],
).set(
    color_accent=BLUE,
    slider_color=BLUE,
    slider_color_dark=BLUE,
    checkbox_background_color_selected=_BUTTON_BLUE,
    checkbox_background_color_selected_dark=BLUE,
    button_primary_background_fill=_BUTTON_BLUE,
    button_primary_background_fill_dark=_BUTTON_BLUE,
    button_primary_background_fill_hover="#145588",
    button_primary_background_fill_hover_dark="#2277b8",
    body_text_color_subdued="*neutral_600",
    body_text_color_subdued_dark="*neutral_300",
    block_title_text_color="*neutral_800",
    block_title_text_color_dark="*neutral_100",
    block_title_text_weight="600",
    block_background_fill_dark="*neutral_900",
    input_background_fill="*neutral_50",
    input_background_fill_dark="*neutral_800",
    input_border_width="1px",
    input_border_color="*neutral_300",
    input_border_color_focus=BLUE,
    input_border_color_focus_dark=BLUE,
    input_placeholder_color="*neutral_500",
    input_placeholder_color_dark="*neutral_400",
)

"""The window's look."""

from PySide6.QtGui import QColor, QIcon, QPalette
from PySide6.QtWidgets import QApplication

from epigui.figures.style import FAINT_INK, INK, PAPER
from epigui.language.catalogue import resources

PANEL = "#f5f6f8"
RULE = "#d9dde4"
ACCENT = "#0072b2"
WARNING = "#a8320a"

_SHEET = f"""
QToolBar {{ background: {PANEL}; border: 0; border-bottom: 1px solid {RULE}; padding: 3px 6px; spacing: 2px; }}
QToolBar::separator {{ background: {RULE}; width: 1px; margin: 4px 7px; }}
QToolButton {{ border: 1px solid transparent; border-radius: 4px; padding: 3px 7px; }}
QToolButton:hover, QToolButton:focus {{ border-color: #b9c1cd; }}
QToolButton:checked, QToolButton:pressed {{ background: #dcecf7; border-color: #9cc6e2; }}
QToolButton[tight="true"] {{ padding: 2px 2px; }}
QToolButton[small="true"] {{ padding: 0 1px; color: {FAINT_INK}; }}
QToolButton[fold="true"] {{ padding: 1px 0; color: {ACCENT}; background: none; border-color: transparent; }}
QToolButton[fold="true"]:focus {{ border-color: #b9c1cd; }}
QTabBar::tab {{ padding: 5px 10px 3px; color: {FAINT_INK}; border: 0; border-bottom: 2px solid transparent; }}
QTabBar::tab:selected {{ color: {INK}; border-bottom-color: {ACCENT}; }}
QTabBar::tab:hover {{ color: {INK}; }}
QToolButton::menu-indicator {{ image: none; }}
QFrame#banner {{ background: #fff6dd; border-bottom: 1px solid #e6cf8b; }}
QStatusBar {{ background: {PANEL}; border-top: 1px solid {RULE}; }}
QStatusBar::item {{ border: 0; }}
QSplitter::handle {{ background: {RULE}; }}
QSlider {{ min-height: 18px; }}
QSlider::groove:horizontal {{ height: 4px; background: #d0d5de; border-radius: 2px; }}
QSlider::sub-page:horizontal {{ background: {ACCENT}; border-radius: 2px; }}
QSlider::sub-page:horizontal:disabled {{ background: #d0d5de; }}
QSlider::handle:horizontal {{
    width: 12px; margin: -5px 0; border-radius: 7px; background: {PAPER}; border: 1px solid #7f8998;
}}
QSlider::handle:horizontal:hover, QSlider::handle:horizontal:focus {{ border-color: {ACCENT}; background: #dcecf7; }}
"""


def apply_theme(application: QApplication) -> None:
    application.setApplicationName("epigui")
    application.setWindowIcon(QIcon(str(resources() / "icon.png")))
    application.setStyle("Fusion")
    role = QPalette.ColorRole
    palette = QPalette(QColor("#fbfbfc"), QColor(PANEL))
    for roles, colour in {
        (role.WindowText, role.Text, role.ButtonText, role.ToolTipText): INK,
        (role.Base, role.ToolTipBase): PAPER,
        (role.Highlight, role.Link): ACCENT,
        (role.HighlightedText,): PAPER,
        (role.PlaceholderText,): FAINT_INK,
    }.items():
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor("#a3aab6"))
    application.setPalette(palette)
    application.setStyleSheet(_SHEET)

"""The text box: line numbers, colours and the underline of an error."""

import re

from PySide6.QtCore import QEvent, QRect, Qt
from PySide6.QtGui import (
    QFontDatabase,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QSyntaxHighlighter,
    QTextCharFormat,
    QTextCursor,
)
from PySide6.QtWidgets import QPlainTextEdit, QTextEdit, QWidget

from epigui.figures.style import FAINT_INK
from epigui.language.arithmetic import ARGUMENT_COUNTS
from epigui.language.directives import KEYWORDS
from epigui.language.errors import ModelError
from epigui.language.spelling import NAME
from epigui.ui.guard import called_by_qt
from epigui.ui.look import tint
from epigui.ui.theme import ACCENT, PANEL, WARNING
from epigui.ui.widgets import claims_undo

# Later rules paint over earlier ones.
_RULES = [
    (r"(?<!\w)(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", "#8a5a00"),
    (rf"\b({'|'.join([*ARGUMENT_COUNTS, 'log', 'total'])})(?=\s*\()|->|→", "#6a3fa8"),
    (r'"[^"]*"|\[[^\]]*\]|(?<=^about:).*|(?<=^title:).*|(?<=^source:).*|(?<=^note:).*|(?<=^theme:).*', "#2c7350"),
    (rf"^\s*({'|'.join(KEYWORDS)})\b(?=[^=>]*:)", "#6a3fa8"),
    (r'#(?=[^"]*$).*|^\s*#.*', "#7b8494"),
]
_LONGEST_COLOURED_LINE = 2000


class _Highlighter(QSyntaxHighlighter):
    variables: frozenset[str] = frozenset()

    @called_by_qt
    def highlightBlock(self, text: str) -> None:
        if len(text) > _LONGEST_COLOURED_LINE:
            return
        for match in re.finditer(NAME, text):
            if match[0] in self.variables:
                self.setFormat(match.start(), len(match[0]), tint(ACCENT))
        for pattern, colour in _RULES:
            for match in re.finditer(pattern, text):
                self.setFormat(match.start(), len(match[0]), tint(colour))


class ModelText(QPlainTextEdit):
    def __init__(self) -> None:
        super().__init__()
        font = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
        font.setPointSizeF(self.font().pointSizeF())
        self.setFont(font)
        self.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.setTabChangesFocus(True)
        self.setAccessibleName("Model text")
        self._highlighter, self._numbers = _Highlighter(self.document()), _LineNumbers(self)
        self.setViewportMargins(self.fontMetrics().horizontalAdvance("000") + 10, 0, 0, 0)
        self.updateRequest.connect(lambda *_: self._numbers.update())

    def colour_variables(self, names: frozenset[str]) -> None:
        if names != self._highlighter.variables:
            self._highlighter.variables = names
            self.restyle()

    def restyle(self) -> None:
        self.blockSignals(True)
        self._highlighter.rehighlight()
        self.blockSignals(False)

    @called_by_qt
    def event(self, event: QEvent) -> bool:
        if claims_undo(event) and not (self.document().isUndoAvailable() or self.document().isRedoAvailable()):
            return False
        return super().event(event)

    def underline(self, error: ModelError | None) -> None:
        marks = []
        if error is not None and error.line:
            line, place = QTextEdit.ExtraSelection(), QTextEdit.ExtraSelection()
            line.cursor = place.cursor = self.cursor_at(error)
            shade, wave = QTextCharFormat(), QTextCharFormat()
            shade.setBackground(tint("#fdf0ea"))
            shade.setProperty(QTextCharFormat.Property.FullWidthSelection, True)
            wave.setBackground(tint("#f9d5c6"))
            wave.setUnderlineStyle(QTextCharFormat.UnderlineStyle.WaveUnderline)
            wave.setUnderlineColor(tint(WARNING))
            line.cursor, line.format, place.format = QTextCursor(place.cursor.block()), shade, wave
            marks = [line, place]
        self.setExtraSelections(marks)

    def cursor_at(self, error: ModelError) -> QTextCursor:
        block = self.document().findBlockByNumber(min(error.line, self.blockCount()) - 1)
        cursor, last = QTextCursor(block), block.length() - 1
        cursor.setPosition(block.position() + max(min(error.start, last - 1), 0))
        cursor.setPosition(block.position() + min(error.end or last, last), QTextCursor.MoveMode.KeepAnchor)
        return cursor

    @called_by_qt
    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        inside = self.contentsRect()
        self._numbers.setGeometry(QRect(inside.left(), inside.top(), self.viewportMargins().left(), inside.height()))


class _LineNumbers(QWidget):
    def __init__(self, text: ModelText) -> None:
        super().__init__(text)
        self._text = text

    @called_by_qt
    def paintEvent(self, event: QPaintEvent) -> None:
        block = self._text.firstVisibleBlock()
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), tint(PANEL))
            painter.setPen(tint(FAINT_INK))
            while block.isValid():
                area = self._text.blockBoundingGeometry(block).translated(self._text.contentOffset()).toRect()
                if area.top() > self.height():
                    break
                place = QRect(0, area.top(), self.width() - 5, area.height())
                painter.drawText(place, Qt.AlignmentFlag.AlignRight, str(block.blockNumber() + 1))
                block = block.next()

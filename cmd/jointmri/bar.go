package main

import (
	"fmt"
	"os"
	"strings"
	"time"

	"golang.org/x/term"
)

// bar shows progress on the terminal's last line.
type bar struct {
	// drawn is when it was last drawn, or zero if it is not on the screen.
	drawn time.Time
}

func (b *bar) draw(stage fmt.Stringer, done, total int) {
	if time.Since(b.drawn) >= 50*time.Millisecond {
		columns := barColumns()
		overwrite(barText(stage.String(), done, total, columns), columns)
		b.drawn = time.Now()
	}
}

func (b *bar) clear() {
	if !b.drawn.IsZero() {
		overwrite("", barColumns())
		b.drawn = time.Time{}
	}
}

// barColumns stops short of the terminal's edge: a line that wraps cannot be overwritten.
func barColumns() int {
	const most = 60
	if width, _, err := term.GetSize(int(os.Stderr.Fd())); err == nil && width > 0 {
		return min(width-1, most)
	}
	return most
}

func barText(stage string, done, total, columns int) string {
	count := fmt.Sprintf("%*d/%d", len(fmt.Sprint(total)), done, total)
	width := max(columns-len("calibrate [] ")-len(count), 0)
	filled := min(width*done/max(total, 1), width)
	text := fmt.Sprintf("%-9s [%-*s] %s", stage, width, strings.Repeat("=", filled), count)
	return text[:min(len(text), columns)]
}

// overwrite erases with spaces, which every terminal understands.
func overwrite(text string, columns int) { fmt.Fprintf(os.Stderr, "\r%-*s\r", columns, text) }

package harness

import (
	"fmt"
	"strings"
)

// Header begins a Markdown table.
func Header(columns ...string) {
	fmt.Printf("| %s |\n|%s\n", strings.Join(columns, " | "), strings.Repeat("---|", len(columns)))
}

// Row prints a row of it. The format has a | between cells.
func Row(format string, values ...any) { fmt.Println("|", fmt.Sprintf(format, values...), "|") }

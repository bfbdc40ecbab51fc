package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func TestANameStandsForItsParts(t *testing.T) {
	chosen, err := choose([]string{"volume", "speed/fft"})
	if err != nil || len(chosen) != 5 || chosen[0].Name != "volume/cartesian" || chosen[4].Name != "speed/fft" {
		t.Errorf("got %v, %v", chosen, err)
	}
	if _, err := choose([]string{"vol"}); err == nil {
		t.Error("a part of a word was taken for a name")
	}
}

func TestTheManualNamesBenchmarksThatExist(t *testing.T) {
	pages, _ := filepath.Glob("../docs/*.md")
	command := regexp.MustCompile(`go run \./bench(/\w+)?(?: -\w+(?: [A-Z]+\b)?)*((?: [a-z][a-z/]*)*)`)
	found := 0
	for _, page := range append(pages, "../README.md") {
		text, err := os.ReadFile(page)
		if err != nil {
			t.Fatal(err)
		}
		for _, m := range command.FindAllStringSubmatch(string(text), -1) {
			found++
			if _, err := choose(strings.Fields(m[2])); err != nil || m[1] != "" {
				t.Errorf("%s: %q does not run: %v", page, m[0], err)
			}
		}
	}
	if found == 0 {
		t.Error("the manual gives no command")
	}
}

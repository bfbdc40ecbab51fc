package batch

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// Shard is share Index, counted from one, of Count. The zero value is all the work.
type Shard struct{ Index, Count int }

// ParseShard reads I/N.
func ParseShard(text string) (Shard, error) {
	before, after, _ := strings.Cut(text, "/")
	index, errIndex := strconv.Atoi(before)
	count, errCount := strconv.Atoi(after)
	if errIndex != nil || errCount != nil || index < 1 || index > count {
		return Shard{}, errors.New("a shard is I/N with I from 1 to N, such as 2/8")
	}
	return Shard{index, count}, nil
}

func (s Shard) take(tasks []Task) []Task {
	var share []Task
	for i, group := range byInput(tasks) {
		if s.Count == 0 || i%s.Count == s.Index-1 {
			share = append(share, tasks[group[0]:][:len(group)]...)
		}
	}
	return share
}

func (s Shard) summaryName() string {
	if s.Count == 0 {
		return "summary.json"
	}
	return fmt.Sprintf("summary-%d-of-%d.json", s.Index, s.Count)
}

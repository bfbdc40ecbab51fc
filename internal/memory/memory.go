// Package memory tells how much memory a run may plan to use.
package memory

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"strconv"
	"strings"
)

// Size is a number of bytes.
type Size int64

// The units of Size.
const (
	KiB Size = 1 << (10 * (iota + 1))
	MiB
	GiB
	TiB
)

func (s Size) String() string {
	switch {
	case s >= GiB:
		return fmt.Sprintf("%.1f GiB", float64(s)/float64(GiB))
	case s < MiB:
		return fmt.Sprintf("%.0f KiB", float64(s)/float64(KiB))
	}
	return fmt.Sprintf("%.0f MiB", float64(s)/float64(MiB))
}

// Parse reads a size such as 512M, 1.5GB or 8GiB. All units are powers of 1024, as in Slurm.
func Parse(text string) (Size, error) {
	rest := strings.TrimSuffix(strings.TrimSuffix(strings.ToUpper(strings.TrimSpace(text)), "B"), "I")
	for i, unit := range []Size{KiB, MiB, GiB, TiB} {
		number, found := strings.CutSuffix(rest, "KMGT"[i:i+1])
		value, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
		if bytes := value * float64(unit); found && err == nil && bytes >= 1 && bytes < 1<<62 {
			return Size(bytes), nil
		}
	}
	return 0, fmt.Errorf("%q is not a size with a unit, such as 500M or 8G", text)
}

// Budget returns half of the least that the machine, the control group and Slurm allow.
// Where none of them tells, it takes the machine to have 8 GiB.
func Budget() Size { return allowed(os.DirFS("/"), os.Getenv) / 2 }

func allowed(root fs.FS, getenv func(string) string) Size {
	read := func(name string) string {
		text, _ := fs.ReadFile(root, name) // a missing file sets no limit
		return string(text)
	}
	_, total, _ := strings.Cut(read("proc/meminfo"), "MemTotal:")
	limits := []Size{
		leadingNumber(total) * KiB,
		leadingNumber(read("sys/fs/cgroup/memory/memory.limit_in_bytes")),
		leadingNumber(getenv("SLURM_MEM_PER_NODE")) * MiB,
		leadingNumber(getenv("SLURM_MEM_PER_CPU")) * leadingNumber(getenv("SLURM_CPUS_ON_NODE")) * MiB,
	}
	_, group, _ := strings.Cut("\n"+read("proc/self/cgroup"), "\n0::")
	group, _, _ = strings.Cut(group, "\n")
	for group = path.Join("/", group); ; group = path.Dir(group) {
		limits = append(limits, leadingNumber(read(path.Join("sys/fs/cgroup", group, "memory.max"))))
		if group == "/" {
			break
		}
	}
	var least Size
	for _, limit := range limits {
		if limit > 0 && (least == 0 || limit < least) {
			least = limit
		}
	}
	if least == 0 {
		return 8 * GiB
	}
	return least
}

// leadingNumber is zero if text starts with anything else, such as "max".
func leadingNumber(text string) Size {
	var n int64
	if _, err := fmt.Sscan(text, &n); err != nil {
		return 0
	}
	return Size(n)
}

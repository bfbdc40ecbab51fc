// A plugin for qemu-aarch64 that counts the instructions of each thread, and prints
// the count whenever the thread calls getppid. Debian ships no header for plugins.
#include <inttypes.h>
#include <stdio.h>

enum { GETPPID = 173, NO_REGISTERS = 0 };

struct block;
size_t qemu_plugin_tb_n_insns(const struct block *);
void qemu_plugin_register_vcpu_tb_exec_cb(struct block *, void (*)(unsigned, void *), int flags, void *data);
void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t id, void (*)(uint64_t, struct block *));
void qemu_plugin_register_vcpu_syscall_ret_cb(uint64_t id, void (*)(uint64_t, unsigned, int64_t, int64_t));

int qemu_plugin_version = 1; // that of qemu 7

static __thread uint64_t count;

static void executed(unsigned cpu, void *instructions) { count += (uintptr_t)instructions; }

static void translated(uint64_t id, struct block *block) {
	qemu_plugin_register_vcpu_tb_exec_cb(block, executed, NO_REGISTERS, (void *)qemu_plugin_tb_n_insns(block));
}

static void returned(uint64_t id, unsigned cpu, int64_t call, int64_t result) {
	if (call == GETPPID) dprintf(1, "%" PRIu64 "\n", count);
}

int qemu_plugin_install(uint64_t id, const void *info, int argc, char **argv) {
	qemu_plugin_register_vcpu_tb_trans_cb(id, translated);
	qemu_plugin_register_vcpu_syscall_ret_cb(id, returned);
	return 0;
}

BUILD ?= build
CFLAGS ?= -O2 -g
WARNINGS = -Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wformat=2 -Wvla -Wundef
FLAGS = -std=gnu11 -D_GNU_SOURCE -Isrc -pthread -fno-math-errno -ffp-contract=off $(WARNINGS)
LIBS = -lmicrohttpd -lcjson -lz -lisal -lcurl -lsqlite3 -larchive -lnats -lm

LIBRARY_SOURCES = $(wildcard $(patsubst %,src/%/*.c,base geometry read mesh view write convert))
PROGRAM_SOURCES = $(wildcard $(patsubst %,src/%/*.c,jobs http cli))

$(BUILD)/patchmill: $(PROGRAM_SOURCES:%.c=$(BUILD)/%.o) $(BUILD)/libpatchmill.a
	$(CC) $(FLAGS) $(CFLAGS) $^ $(LIBS) -o $@

$(BUILD)/libpatchmill.a: $(LIBRARY_SOURCES:%.c=$(BUILD)/%.o)
	rm -f $@ && $(AR) rcs $@ $^

$(BUILD)/tests/unit/%: tests/unit/%.c $(BUILD)/libpatchmill.a
	@mkdir -p $(@D)
	$(CC) $(FLAGS) $(CFLAGS) $< $(BUILD)/libpatchmill.a $(LIBS) -lcmocka -o $@

$(BUILD)/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(FLAGS) $(CFLAGS) -MMD -MP -c $< -o $@

-include $(wildcard $(BUILD)/src/*/*.d)

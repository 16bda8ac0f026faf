#!/usr/bin/env node
import { main } from "@keelstore/cli";

main();

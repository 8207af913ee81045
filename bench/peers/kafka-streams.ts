// Peer A's first half: Kafka Streams, from the raw topic to the events topic.
import { execFile } from 'node:child_process'
import { join, resolve } from 'node:path'
import { promisify } from 'node:util'
import { findJava } from '../../infra/local/prerequisites.ts'
import type { ServerProcess } from '../../infra/local/server-process.ts'
import type { Pipeline } from '../pipeline.ts'
import type { Servers } from '../servers.ts'

export async function startKafkaStreams(
  { folder, brokers, launch }: Servers,
  { name }: Pipeline,
): Promise<ServerProcess> {
  const jars = join(folder, 'jars')
  const goal = 'org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies'
  await promisify(execFile)('mvn', ['-q', '-f', 'bench/peers/pom.xml', goal, `-DoutputDirectory=${jars}`])
  const java = [findJava(process), '-Xms1g', '-Xmx1g', '-XX:+UseParallelGC', '-cp', join(jars, '*')]
  const args = [brokers.join(), name, resolve('schemas/audit-event.avsc'), join(folder, 'streams')]
  return launch('streams', [...java, resolve('bench/peers/LightMasking.java'), ...args])
}
